"""Users' copies of the cluster-generic profile run this module."""

from ract_lib.cluster.batch import main

if __name__ == "__main__":
    main()
