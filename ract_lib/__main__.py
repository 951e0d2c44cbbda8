from ract_lib.cli import main

main()
