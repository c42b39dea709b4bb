from procuregym.cli.main import main

main()
