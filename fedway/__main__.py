from fedway.cli import main

main()
