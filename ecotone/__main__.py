from ecotone._cli.main import main

main()
