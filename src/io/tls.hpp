// TLS 1.2 and 1.3 for listeners and dials. OpenSSL stays behind this header.
#pragma once

#include <filesystem>

#include "io/stream.hpp"

struct ssl_ctx_st;

namespace weft::io {

/// Files in PEM form.
struct TlsOptions {
  /// With any intermediate certificates after it. A client may have none.
  std::filesystem::path certificate;
  std::filesystem::path key;
  /// Who may sign the peer's certificate, and optionally their revocation lists. Without it a server asks for
  /// no certificate, and a client trusts the system's authorities.
  std::filesystem::path ca;
  Duration handshake_timeout = std::chrono::seconds(10);
  /// For each listener. One more ends the oldest.
  size_t max_handshakes = 2048;
};

class Tls {
 public:
  static Result<std::shared_ptr<const Tls>> server(const TlsOptions& options);
  static Result<std::shared_ptr<const Tls>> client(const TlsOptions& options);

  /// Starts a handshake over a stream that has not been started. Destroying the result abandons it. A client
  /// accepts only a certificate for `server_name`, which is a host name or an address.
  std::unique_ptr<Dial> secure(Loop& loop, std::unique_ptr<Stream> plain, const std::string& server_name,
                               Dial::OnDone on_done) const;
  /// Turns a listener's callback into one for plain streams. Failed handshakes are logged.
  static Listener::OnAccept accepting(Loop& loop, std::shared_ptr<const Tls> tls,
                                      Listener::OnAccept on_accept);

 private:
  static Result<std::shared_ptr<const Tls>> load(const TlsOptions& options, bool is_server);

  std::shared_ptr<ssl_ctx_st> context_;
  TlsOptions options_;
  bool is_server_ = false;
};

}  // namespace weft::io
