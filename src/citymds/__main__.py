from citymds.cli import main

main()
