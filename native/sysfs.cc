// Reads a bus from its links. A device's `uevent` file is never opened: on Linux 6.1 reading it
// blocks for as long as the device's probe or remove runs.
#include "addon.h"
#include "handles.h"

namespace auxbus {
namespace {

// Appends the link's target and the driver's name. False when the device is gone.
bool AppendDevice(std::string& out, int dir, const std::string& entry) {
  std::string target = ReadLink(dir, entry);
  if (target.empty()) return false;
  std::string driver = ReadLink(dir, entry + "/driver");
  AppendField(out, target);
  AppendField(out, std::string_view(driver).substr(driver.rfind('/') + 1));
  return true;
}

// Each entry of a folder that `append` accepts: its name, then the fields that `append` adds.
template <typename Append>
Napi::Value ScanFolder(const Napi::CallbackInfo& info, Append append) {
  std::string path = TextArgument(info[0]);
  Dir dir(path);
  if (!dir) ThrowErrno(info.Env(), errno, path);
  std::string out;
  while (const char* name = dir.Next()) {
    size_t start = out.size();
    AppendField(out, name);
    if (!append(out, dir.fd(), name)) out.resize(start);
  }
  return Napi::String::New(info.Env(), out);
}

Napi::Value ScanDevices(const Napi::CallbackInfo& info) { return ScanFolder(info, AppendDevice); }

Napi::Value ScanLinks(const Napi::CallbackInfo& info) {
  return ScanFolder(info, [](std::string& out, int dir, const char* name) {
    std::string target = ReadLink(dir, name);
    AppendField(out, target);
    return !target.empty();
  });
}

Napi::Value ScanNames(const Napi::CallbackInfo& info) {
  return ScanFolder(info, [](std::string&, int, const char*) { return true; });
}

Napi::Value ReadDevice(const Napi::CallbackInfo& info) {
  std::string out;
  AppendDevice(out, AT_FDCWD, TextArgument(info[0]));
  return Napi::String::New(info.Env(), out);
}

// Unlike fs.readlinkSync, this costs no exception when the link is missing, which is common here.
Napi::Value ReadOneLink(const Napi::CallbackInfo& info) {
  return Napi::String::New(info.Env(), ReadLink(AT_FDCWD, TextArgument(info[0])));
}

// The same for a file that holds one number.
Napi::Value ReadShortFile(const Napi::CallbackInfo& info) {
  Fd file(open(TextArgument(info[0]).c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  char text[32];
  ssize_t length = file ? read(file.get(), text, sizeof text) : 0;
  return Napi::String::New(info.Env(), text, length < 0 ? 0 : length);
}

}  // namespace

void InitSysfs(Napi::Env env, Napi::Object exports) {
  exports["scanDevices"] = Napi::Function::New<ScanDevices>(env);
  exports["scanLinks"] = Napi::Function::New<ScanLinks>(env);
  exports["scanNames"] = Napi::Function::New<ScanNames>(env);
  exports["readDevice"] = Napi::Function::New<ReadDevice>(env);
  exports["readLink"] = Napi::Function::New<ReadOneLink>(env);
  exports["readShortFile"] = Napi::Function::New<ReadShortFile>(env);
}

}  // namespace auxbus
