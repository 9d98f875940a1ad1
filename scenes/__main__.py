from scenes._command import main

main()
