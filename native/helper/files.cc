#include "../handles.h"
#include "jobs.h"

namespace auxbus {

int WriteFile(const std::string& path, const std::string& text, const std::string& unless,
              std::string& out) {
  if (!unless.empty() && !ReadLink(AT_FDCWD, unless).empty()) {
    out = "skipped";
    return 0;
  }
  Fd file(open(path.c_str(), O_WRONLY | O_TRUNC | O_NOFOLLOW | O_CLOEXEC));
  if (!file) {
    out = "open";  // Tells our own failure from the driver's, which can be any errno at all.
    return errno;
  }
  return write(file.get(), text.data(), text.size()) < 0 ? errno : 0;
}

int ReadFile(const std::string& path, std::string& out) {
  Fd file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC));
  if (!file) return errno;
  char page[4096];
  ssize_t length = read(file.get(), page, sizeof page);
  if (length < 0) return errno;
  out.assign(page, length);
  return 0;
}

}  // namespace auxbus
