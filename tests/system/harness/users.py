import subprocess


def as_ordinary_user(folder, *command):
    """The command line for a program that must not be root, and that works in `folder`."""
    if subprocess.run(["unshare", "--map-user=1000", "true"], capture_output=True).returncode == 0:
        return ["unshare", "--map-user=1000", "--map-group=1000", *command]
    # A chroot allows no user namespace, but there root is real.
    subprocess.run(["chown", "-R", "65534:65534", folder], check=True)
    for parent in folder.parents:
        parent.chmod(parent.stat().st_mode | 0o001)
    return ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", *command]
