// The server's end of a WebSocket (RFC 6455) that only sends. Beast stays behind this header.
#pragma once

#include <optional>
#include <string>

#include "io/stream.hpp"

namespace weft::api {

/// What a WebSocket sends. It is asked only when the socket can take more, so nothing queues.
class MessageSource {
 public:
  virtual ~MessageSource() = default;
  /// With nothing to send, it calls `wake` later.
  virtual std::optional<std::string> next(std::function<void()> wake) = 0;
  /// Asked once a second. True closes the socket.
  virtual bool has_ended() const = 0;
};

/// Takes over a connection whose handshake request had `key`. The source lives until the socket closes.
void serve_websocket(io::Loop& loop, std::unique_ptr<io::Stream> stream, std::string_view key,
                     std::unique_ptr<MessageSource> source);

}  // namespace weft::api
