"""Rank-adaptive covariance testing."""
