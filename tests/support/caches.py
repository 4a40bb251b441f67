"""A cache folder that tells nothing of other twins, but has what is slow to make."""

from components.base.cache import cache_folder

SLOW_TO_MAKE = ("ground", "hot-water-planner", "planner", "simulator")


def own_cache(folder):
    """For `GEOTWIN_CACHE`. With a common one, twins of the same site's name would take each other for rivals."""
    folder.mkdir(exist_ok=True)
    for name in SLOW_TO_MAKE:
        try:
            cache_folder(name).mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        (folder / name).symlink_to(cache_folder(name).resolve())
    return str(folder)
