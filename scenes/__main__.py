from scenes.command.main import main

main()
