from tradearea.cli.app import main

main()
