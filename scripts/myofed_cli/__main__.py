from myofed_cli.main import main

main()
