#include "io/datagram.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>
#include <system_error>

#include "io/stream.hpp"

namespace weft::io {
namespace {

union SocketAddress {
  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;
};

SocketAddress socket_address(const Endpoint& endpoint) {
  SocketAddress address{.v6 = {}};
  const ByteView bytes = endpoint.address.bytes();
  if (endpoint.address.is_v4()) {
    address.v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
    std::memcpy(&address.v4.sin_addr, bytes.data(), sizeof address.v4.sin_addr);
  } else {
    address.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
    std::memcpy(&address.v6.sin6_addr, bytes.data(), sizeof address.v6.sin6_addr);
  }
  return address;
}

}  // namespace

Result<std::unique_ptr<DatagramSocket>> DatagramSocket::open(const Endpoint& local) {
  const auto refused = [&] {
    return fail("cannot use UDP {}: {}", local, std::generic_category().message(errno));
  };
  const bool v4 = local.address.is_v4();
  const int descriptor = socket(v4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return refused();
  auto opened = std::make_unique<DatagramSocket>(descriptor);
  const auto set = [&](int option, int value) {
    setsockopt(descriptor, v4 ? IPPROTO_IP : IPPROTO_IPV6, option, &value, sizeof value);
  };
  if (!v4) set(IPV6_V6ONLY, 1);
  set(v4 ? IP_TTL : IPV6_UNICAST_HOPS, UINT8_MAX);
  set(v4 ? IP_RECVTTL : IPV6_RECVHOPLIMIT, 1);
  mark_as_network_control(descriptor);
  const SocketAddress address = socket_address(local);
  if (bind(descriptor, &address.any, sizeof address) != 0) return refused();
  return opened;
}

DatagramSocket::~DatagramSocket() { close(descriptor_); }

void DatagramSocket::send(const Endpoint& to, ByteView payload) const {
  const SocketAddress address = socket_address(to);
  sendto(descriptor_, payload.data(), payload.size(), 0, &address.any, sizeof address);
}

std::optional<DatagramSocket::Received> DatagramSocket::receive() const {
  Received received{.payload = Bytes(256)};
  SocketAddress source{.v6 = {}};
  iovec buffer{received.payload.data(), received.payload.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{.msg_name = &source,
                 .msg_namelen = sizeof source,
                 .msg_iov = &buffer,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  const ssize_t size = recvmsg(descriptor_, &message, 0);
  if (size < 0) return std::nullopt;
  received.payload.resize(size);
  const bool v4 = source.any.sa_family == AF_INET;
  std::array<uint8_t, 16> bytes{};
  if (v4) {
    std::memcpy(bytes.data(), &source.v4.sin_addr, sizeof source.v4.sin_addr);
  } else {
    std::memcpy(bytes.data(), &source.v6.sin6_addr, sizeof source.v6.sin6_addr);
  }
  received.source = IpAddress(v4 ? IpFamily::v4 : IpFamily::v6, bytes);
  if (cmsghdr* header = CMSG_FIRSTHDR(&message)) {
    int hops = 0;
    std::memcpy(&hops, CMSG_DATA(header), sizeof hops);
    received.hop_limit = static_cast<uint8_t>(hops);
  }
  return received;
}

}  // namespace weft::io
