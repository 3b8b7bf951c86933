from crossbook.cli.main import main

main()
