// What node:net lacks for Unix sockets: peer credentials, hang-up detection and datagrams.
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "addon.h"
#include "handles.h"

namespace auxbus {
namespace {

Napi::Value PeerCredentials(const Napi::CallbackInfo& info) {
  ucred peer = {};
  socklen_t size = sizeof peer;
  if (getsockopt(info[0].As<Napi::Number>(), SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0) {
    ThrowErrno(info.Env(), errno, "SO_PEERCRED");
  }
  Napi::Object credentials = Napi::Object::New(info.Env());
  credentials["uid"] = peer.uid;
  credentials["pid"] = peer.pid;
  return credentials;
}

// Tells a peer that is gone from one that only stopped sending and still waits for its replies.
Napi::Value PeerHungUp(const Napi::CallbackInfo& info) {
  pollfd peer = {info[0].As<Napi::Number>(), 0, 0};
  return Napi::Boolean::New(info.Env(), poll(&peer, 1, 0) > 0 && (peer.revents & POLLHUP));
}

// For service notification and syslog. A leading "@" names an abstract socket.
void SendDatagram(const Napi::CallbackInfo& info) {
  std::string path = TextArgument(info[0]);
  std::string message = info[1].As<Napi::String>();

  sockaddr_un address = {};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) ThrowErrno(info.Env(), ENAMETOOLONG, path);
  path.copy(address.sun_path, path.size());
  if (address.sun_path[0] == '@') address.sun_path[0] = '\0';

  // The receiver's queue can be as short as ten messages, so allow it a moment.
  const timeval patience = {1, 0};
  Fd fd(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!fd || setsockopt(fd.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) < 0 ||
      sendto(fd.get(), message.data(), message.size(), MSG_NOSIGNAL,
             reinterpret_cast<sockaddr*>(&address),
             offsetof(sockaddr_un, sun_path) + path.size()) < 0) {
    ThrowErrno(info.Env(), errno, path);
  }
}

}  // namespace

void InitSocket(Napi::Env env, Napi::Object exports) {
  exports["peerCredentials"] = Napi::Function::New<PeerCredentials>(env);
  exports["peerHungUp"] = Napi::Function::New<PeerHungUp>(env);
  exports["sendDatagram"] = Napi::Function::New<SendDatagram>(env);
}

}  // namespace auxbus
