// The kernel answers a netlink request inside the caller's own system call, under locks that a
// stuck RDMA driver may hold. That is why this runs here and not in the addon.
#include <linux/netlink.h>
#include <sys/socket.h>

#include <charconv>

#include "../handles.h"
#include "jobs.h"

namespace auxbus {

int DumpRdma(const std::string& hex, std::string& out) {
  std::string request;
  for (size_t at = 0; at + 2 <= hex.size(); at += 2) {
    unsigned char byte = 0;
    std::from_chars(&hex[at], &hex[at] + 2, byte, 16);
    request.push_back(static_cast<char>(byte));
  }

  Fd fd(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_RDMA));
  if (!fd || send(fd.get(), request.data(), request.size(), 0) < 0) return errno;

  for (;;) {
    alignas(nlmsghdr) char reply[32768];
    sockaddr_nl sender = {};
    socklen_t sender_size = sizeof sender;
    ssize_t left = recvfrom(fd.get(), reply, sizeof reply, 0, reinterpret_cast<sockaddr*>(&sender),
                            &sender_size);
    if (left < 0) return errno;
    if (sender.nl_pid != 0) continue;
    out.append(reply, left);
    for (auto* message = reinterpret_cast<nlmsghdr*>(reply); NLMSG_OK(message, left);
         message = NLMSG_NEXT(message, left)) {
      if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR) return 0;
    }
  }
}

}  // namespace auxbus
