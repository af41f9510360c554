from hypobeam.cli import main

main()
