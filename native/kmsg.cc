// /dev/kmsg, which hands out one record a read.
#include <unistd.h>

#include "addon.h"

namespace auxbus {
namespace {

// Everything that a non-blocking descriptor has to give now.
Napi::Value ReadRecords(const Napi::CallbackInfo& info) {
  int fd = info[0].As<Napi::Number>();
  std::string records;
  for (;;) {
    char record[8192];
    ssize_t length = read(fd, record, sizeof record);
    if (length > 0) {
      records.append(record, length);
    } else if (length == 0 || errno == EAGAIN) {
      return Napi::String::New(info.Env(), records);
    } else if (errno != EPIPE && errno != EINTR) {  // EPIPE: the ring overtook us; read on.
      ThrowErrno(info.Env(), errno, "kernel log");
    }
  }
}

}  // namespace

void InitKmsg(Napi::Env env, Napi::Object exports) {
  exports["readRecords"] = Napi::Function::New<ReadRecords>(env);
}

}  // namespace auxbus
