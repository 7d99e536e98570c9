// The server's end of guests' TCP connections, by lwIP. It sees only segments, and knows each connection by
// a number, so that guests' addresses may overlap and be of either family.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/bytes.hpp"

namespace weft::metadata {

/// lwIP's state is global, so there can be only one at a time.
class TcpServer {
 public:
  using Id = uint32_t;
  static constexpr Id first_id = 2;
  static constexpr Id last_id = 0xfffffe;

  struct Segment {
    Id id = 0;
    Bytes bytes;
  };

  explicit TcpServer(uint16_t port);
  TcpServer(const TcpServer&) = delete;
  TcpServer& operator=(const TcpServer&) = delete;
  ~TcpServer();

  /// Returns the data that has now arrived in order. The segment has a whole header.
  std::string receive(Id id, ByteView segment);
  /// Sends it as the window allows, and then closes.
  void answer(Id id, std::string data);
  /// False once both ends have closed, or either has reset it.
  bool is_open(Id id) const;
  /// Resets it if it is open, and frees all that it holds.
  void forget(Id id);
  /// For retransmissions. Call it four times a second.
  void tick();
  /// What is to be sent since the last call.
  std::vector<Segment> take_output();

 private:
  struct Stack;
  std::unique_ptr<Stack> stack_;
};

}  // namespace weft::metadata
