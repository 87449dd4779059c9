// Takes a kernel uevent apart. It is free of Node, so that a fuzzer can link it alone.
#pragma once

#include <algorithm>
#include <optional>
#include <string_view>

namespace auxbus {

// Views into the message. None holds a NUL.
struct Uevent {
  std::string_view action, devpath, subsystem, driver, modalias, old_devpath;
  bool synthetic = false;
};

// A message is "ACTION@DEVPATH" and then KEY=VALUE pairs, each ended by a NUL.
inline std::optional<Uevent> ParseUevent(std::string_view message) {
  auto next = [&message] {
    std::string_view field = message.substr(0, message.find('\0'));
    message.remove_prefix(std::min(field.size() + 1, message.size()));
    return field;
  };
  if (next().find('@') == std::string_view::npos) return std::nullopt;

  Uevent event;
  while (!message.empty()) {
    std::string_view pair = next();
    size_t equals = pair.find('=');
    if (equals == std::string_view::npos) continue;
    std::string_view key = pair.substr(0, equals), value = pair.substr(equals + 1);
    if (key == "ACTION") event.action = value;
    if (key == "DEVPATH") event.devpath = value;
    if (key == "SUBSYSTEM") event.subsystem = value;
    if (key == "DRIVER") event.driver = value;
    if (key == "MODALIAS") event.modalias = value;
    if (key == "DEVPATH_OLD") event.old_devpath = value;
    if (key == "SYNTH_UUID") event.synthetic = true;
  }
  if (event.action.empty() || event.devpath.empty() || event.subsystem.empty()) return std::nullopt;
  return event;
}

}  // namespace auxbus
