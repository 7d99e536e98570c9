// A UDP socket for a routing protocol. It never blocks, and belongs to no loop.
#pragma once

#include <memory>
#include <optional>

#include "base/address.hpp"

namespace weft::io {

class DatagramSocket {
 public:
  struct Received {
    IpAddress source;
    uint8_t hop_limit = 0;
    Bytes payload;
  };

  /// It takes only the family of `local`, and sends with CS6 and a hop limit of 255.
  static Result<std::unique_ptr<DatagramSocket>> open(const Endpoint& local);
  explicit DatagramSocket(int descriptor) : descriptor_(descriptor) {}
  DatagramSocket(const DatagramSocket&) = delete;
  DatagramSocket& operator=(const DatagramSocket&) = delete;
  ~DatagramSocket();

  /// What cannot be sent is lost.
  void send(const Endpoint& to, ByteView payload) const;
  /// Nothing if none waits. A payload is cut to 256 bytes.
  std::optional<Received> receive() const;
  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
};

}  // namespace weft::io
