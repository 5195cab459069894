#include "daemon/core/files.h"

#include "daemon/core/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char *staged_path(const char *path)
{
    return must_printf("%s.new", path);
}

static int fill(int fd, const char *path, const char *bytes, size_t length)
{
    struct stat old;
    if (stat(path, &old) == 0 && fchmod(fd, old.st_mode & ACCESSPERMS) < 0)
        return -errno;
    while (length > 0) {
        ssize_t written = write(fd, bytes, length);
        if (written < 0)
            return -errno;
        bytes += written;
        length -= (size_t)written;
    }
    return fsync(fd) < 0 ? -errno : 0;
}

int file_stage(const char *path, const char *bytes, size_t length)
{
    char *staged = staged_path(path);
    /* O_EXCL follows no link that may have been put in its place. */
    unlink(staged);
    int fd = open(staged, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    int result = fd < 0 ? -errno : fill(fd, path, bytes, length);
    if (fd >= 0)
        close(fd);
    if (result < 0)
        unlink(staged);
    free(staged);
    return result;
}

static void sync_directory(char *path)
{
    int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

/* Swapping the names needs no right to the old file itself, as a hard link would. */
static int replace_keeping(const char *staged, const char *path, const char *backup)
{
    if (renameat2(AT_FDCWD, staged, AT_FDCWD, path, RENAME_EXCHANGE) == 0)
        return rename(staged, backup);
    unlink(backup);
    return link(path, backup) < 0 && errno != ENOENT ? -1 : rename(staged, path);
}

int file_commit(const char *path, const char *backup)
{
    char *staged = staged_path(path);
    int result =
        (backup ? replace_keeping(staged, path, backup) : rename(staged, path)) < 0 ? -errno : 0;
    sync_directory(staged);
    free(staged);
    return result;
}

void file_discard(const char *path)
{
    char *staged = staged_path(path);
    unlink(staged);
    free(staged);
}

static void make_parents(const char *path)
{
    char *copy = must_printf("%s", path);
    for (char *slash = strchr(copy + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(copy, 0755);
        *slash = '/';
    }
    free(copy);
}

int file_replace(const char *path, const char *bytes, size_t length)
{
    int result = file_stage(path, bytes, length);
    if (result == -ENOENT) {
        make_parents(path);
        result = file_stage(path, bytes, length);
    }
    return result < 0 ? result : file_commit(path, NULL);
}
