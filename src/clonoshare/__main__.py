from clonoshare.cli import main

if __name__ == "__main__":
    main()
