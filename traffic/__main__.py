from traffic.cli import main

main()
