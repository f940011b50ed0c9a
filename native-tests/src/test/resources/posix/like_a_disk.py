"""Makes the same seeded calls, as several users, in two directories, and reports where the results differ.

usage: like_a_disk.py DISK MOUNT SEED STEPS [--no-hard-links]
       like_a_disk.py --compare DISK COPY

Devices and a file's setuid and setgid bits are left out, and so is a directory's count of links.
"""
import errno
import os
import random
import stat
import sys

NAMES = ["a", "b", "c", "d", "d/a", "d/b", "d/e", "d/e/a", "e", "e/a"]
USERS = [(0, 0, []), (0, 0, []), (1001, 1001, []), (1002, 1002, [1001])]
FILE_MODES = [0o644, 0o666, 0o600, 0o755, 0o444, 0o660, 0o1644, 0]
DIRECTORY_MODES = [0o777, 0o777, 0o1777, 0o2777, 0o2775, 0o755, 0o700]


def write(path, flags, mode, offset, data):
    fd = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOFOLLOW | flags, mode)
    try:
        os.pwrite(fd, data, offset)
    finally:
        os.close(fd)


def allocate(path, offset, length):
    fd = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
    try:
        os.posix_fallocate(fd, offset, os.fstat(fd).st_size + length)
    finally:
        os.close(fd)


def link(existing, path):
    os.link(existing, path, follow_symlinks=False)


def change_mode(path, file_mode, directory_mode):
    os.chmod(path, directory_mode if os.path.isdir(path) else file_mode)


def choose_call(pick, existing, hard_links):
    """A function and its arguments, of which the names are relative."""
    name = pick.choice(existing if existing and pick.random() < 0.9 else NAMES)
    other = pick.choice([new for new in NAMES if os.path.dirname(new) in ["", *existing]])
    mode, directory_mode = pick.choice(FILE_MODES), pick.choice(DIRECTORY_MODES)
    data, offset = pick.randbytes(pick.randrange(1, 9)), pick.choice([0, 3, 70_000])
    ids = [-1, 0, 1001, 1002]
    calls = [
        (write, other, os.O_CREAT | os.O_EXCL, mode, 0, data),
        (write, other, os.O_CREAT | pick.choice([0, os.O_TRUNC, os.O_APPEND]), mode, offset, data),
        (write, name, 0, mode, offset, data),
        (os.truncate, name, offset),
        (allocate, name, offset, 100),
        (os.mkdir, pick.choice(["d", "d/e", "e", other]), directory_mode),
        (os.rmdir, name),
        (os.unlink, name),
        (os.unlink, other),
        (os.rename, name, other),
        (os.symlink, pick.choice(["a", "d//", "no/such//name"]), other),
        (os.mknod, other, mode | pick.choice([stat.S_IFIFO, stat.S_IFSOCK, stat.S_IFREG])),
        (change_mode, name, mode, directory_mode),
        (os.lchown, name, pick.choice(ids), pick.choice(ids)),
        (os.utime, name, (pick.randrange(10**9), pick.randrange(10**9))),
        (os.utime, name, None),
    ]
    return pick.choice(calls + 2 * hard_links * [(link, name, other)])


def call_as(user, directory, function, *arguments):
    uid, gid, groups = user
    os.chdir(directory)
    os.setgroups(groups)
    os.setegid(gid)
    os.seteuid(uid)
    try:
        function(*arguments)
        return "ok"
    except OSError as failure:
        return errno.errorcode[failure.errno]
    finally:
        os.seteuid(0)
        os.setegid(0)


def survey(top):
    """What is below a directory, by name: the facts that must agree, and the times."""
    facts, times, first_names = {}, {}, {}
    for directory, directories, files in os.walk(top):
        directories.sort()
        for path in sorted(os.path.join(directory, name) for name in directories + files):
            name, status = os.path.relpath(path, top), os.lstat(path)
            fact = [stat.filemode(status.st_mode), status.st_uid, status.st_gid]
            if not stat.S_ISDIR(status.st_mode):
                fact += [status.st_nlink, status.st_size, first_names.setdefault(status.st_ino, name)]
            if stat.S_ISREG(status.st_mode):
                with open(path, "rb") as file:
                    fact.append(hash(file.read()))
            if stat.S_ISLNK(status.st_mode):
                fact.append(os.readlink(path))
            # A time long ago was set by a program. The others differ by the moments between two calls.
            facts[name] = fact + [status.st_mtime_ns if status.st_mtime < 10**9 else "recent"]
            times[name] = status.st_ctime_ns
    return facts, times


def differences(expected, found):
    return [f"{name}: expected {expected.get(name)}, found {found.get(name)}"
            for name in sorted({*expected, *found}) if expected.get(name) != found.get(name)]


def main(disk, mount, seed, steps, *options):
    os.umask(0)
    pick, history, succeeded = random.Random(int(seed)), [], 0
    disk_times, mount_times = {}, {}
    for _ in range(int(steps)):
        user, call = pick.choice(USERS), choose_call(pick, sorted(disk_times), "--no-hard-links" not in options)
        expected, found = call_as(user, disk, *call), call_as(user, mount, *call)
        history.append(f"as {user[0]}: {call[0].__name__}{call[1:]} gives {found}")
        succeeded += expected == "ok"
        wrong = [f"the call should give {expected}"] if expected != found else []
        (on_disk, disk_now), (on_mount, mount_now) = survey(disk), survey(mount)
        wrong += differences(on_disk, on_mount)
        wrong += [f"{name}: the change time has not moved" for name in disk_times.keys() & mount_now.keys()
                  if disk_now.get(name) != disk_times[name] and mount_now[name] == mount_times[name]]
        if wrong:
            sys.exit("\n".join([step for step in history[:-1] if step.endswith("ok")][-12:] + history[-1:] + wrong))
        disk_times, mount_times = disk_now, mount_now
    print(f"{steps} calls agree, of which {succeeded} succeeded")


def compare(disk, copy):
    """A file that came and went within the write delay has not moved its directory's time at the origin."""
    expected, found = survey(disk)[0], survey(copy)[0]
    for name in expected.keys() & found.keys():
        if expected[name][0].startswith("d") and expected[name][-1] == "recent":
            found[name][-1] = "recent"
    sys.exit("\n".join(differences(expected, found)) or None)


if __name__ == "__main__":
    if sys.argv[1] == "--compare":
        compare(*sys.argv[2:])
    main(*sys.argv[1:])
