// The port that ovsdb-servers dial. It asks each for its databases, and hands it to the code that manages
// one.
#pragma once

#include <list>

#include "io/throttle.hpp"
#include "south/ovsdb/connection.hpp"

namespace weft::south {

/// For each of the OVSDB and OpenFlow ports.
constexpr size_t max_switch_connections = 16384;

/// Manages one database over one connection, which outlives it.
class OvsdbClient {
 public:
  virtual ~OvsdbClient() = default;
  /// The client is destroyed next. Not called when the whole server is destroyed.
  virtual void on_close(const Error& why) = 0;
  /// This member has begun to lead: report all that the database holds again, and write what is missing.
  virtual void take_over() = 0;
  /// Writes the store's stamp, unless the database is held.
  virtual void stamp() {}
};

class OvsdbServer {
 public:
  using MakeClient = std::function<std::unique_ptr<OvsdbClient>(OvsdbConnection&)>;

  OvsdbServer(io::Loop& loop, Duration probe_interval, Leadership leadership = {});

  Result<> listen(const Endpoint& endpoint, std::shared_ptr<const io::Tls> tls = {});
  Endpoint local() const { return listener_->local(); }
  /// A peer with several served databases goes to the one served last: a VTEP emulator also has an
  /// Open_vSwitch database, but is no hypervisor.
  void serve(std::string database, MakeClient make_client);
  /// Shuts the last leader out of every database, and tells the clients.
  void take_over();
  /// The store has a new stamp. Databases get it in turn, a few hundred a second.
  void restamp();

 private:
  struct Session {
    std::optional<OvsdbConnection> connection;
    std::unique_ptr<OvsdbClient> client;
  };

  void accept(std::unique_ptr<io::Stream> stream);
  void stamp_some();

  io::Loop& loop_;
  Duration probe_interval_;
  Leadership leadership_;
  std::list<std::pair<std::string, MakeClient>> databases_;
  std::list<Session> sessions_;
  io::ThrottledLog refusals_;
  std::unique_ptr<io::Listener> listener_;
  io::Timer stamping_{loop_};
  /// How many of the first sessions have yet to get the stamp.
  size_t unstamped_ = 0;
};

}  // namespace weft::south
