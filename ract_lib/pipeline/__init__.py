"""What the rules call: what a config asks for, what a result was made from, and the jobs."""
