// libFuzzer's entry to the uevent parser.
#include <cstdint>
#include <cstdlib>

#include "../../native/uevent_parser.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  std::string_view message(reinterpret_cast<const char*>(data), size);
  auto event = auxbus::ParseUevent(message);
  if (!event) return 0;

  // A NUL in a field would shift every later field on the JavaScript side.
  for (std::string_view field : {event->action, event->devpath, event->subsystem, event->driver,
                                 event->modalias, event->old_devpath}) {
    if (field.find('\0') != std::string_view::npos) abort();
    if (message.find(field) == std::string_view::npos) abort();
  }
  if (event->action.empty() || event->devpath.empty() || event->subsystem.empty()) abort();
  return 0;
}
