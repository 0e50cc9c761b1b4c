from pyhwr.cli.main import main

main()
