import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` searches the working folder first, where a user's own `figures` would hide ours.
    if Path(sys.path[0]).resolve() == Path.cwd().resolve():
        sys.path.append(sys.path.pop(0))

    from hamshoot.cli import main

    main()
