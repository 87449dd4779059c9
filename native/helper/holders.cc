#include <sys/stat.h>

#include "../handles.h"
#include "jobs.h"

namespace auxbus {
namespace {

void AppendRow(std::string& out, const char* pid, const std::string& number,
               const std::string& path) {
  AppendField(out, pid);
  AppendField(out, number);
  AppendField(out, path);
}

// False when the process is there but will not show its descriptors.
bool ListProcess(const std::string& proc, const char* pid, std::string& out) {
  auto vanished = [] { return errno == ENOENT || errno == ESRCH; };
  Dir descriptors(proc + "/" + pid + "/fd");
  if (!descriptors) return vanished();

  while (const char* fd = descriptors.Next()) {
    std::string path = ReadLink(descriptors.fd(), fd);
    if (path.empty() && !vanished()) return false;
    if (path.empty() || path[0] != '/') continue;

    // A container may know the node by another path, so its number counts. DONT_SYNC keeps a dead
    // network file system from holding us up.
    struct statx file;
    if (statx(descriptors.fd(), fd, AT_STATX_DONT_SYNC, STATX_TYPE, &file) == 0 &&
        S_ISCHR(file.stx_mode)) {
      AppendRow(out, pid,
                std::to_string(file.stx_rdev_major) + ":" + std::to_string(file.stx_rdev_minor),
                path);
    } else if (path.rfind("/dev/", 0) == 0) {
      AppendRow(out, pid, "", path);
    }
  }
  return true;
}

}  // namespace

int ListHolders(const std::string& proc, std::string& out) {
  Dir processes(proc);
  if (!processes) return errno;
  while (const char* pid = processes.Next()) {
    if (*pid >= '1' && *pid <= '9' && !ListProcess(proc, pid, out)) AppendRow(out, pid, "", "");
  }
  return 0;
}

}  // namespace auxbus
