import secrets


def generate_password() -> str:
    """About 79 bits, in groups that are easy to copy by eye."""
    return "-".join("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4)) for _ in range(4))
