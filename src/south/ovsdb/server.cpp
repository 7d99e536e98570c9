#include "south/ovsdb/server.hpp"

#include "base/log.hpp"

namespace weft::south {

/// Lets a change's flows go first.
constexpr std::chrono::milliseconds stamp_pause{10};

OvsdbServer::OvsdbServer(io::Loop& loop, Duration probe_interval, Leadership leadership)
    : loop_(loop), probe_interval_(probe_interval), leadership_(std::move(leadership)) {}

Result<> OvsdbServer::listen(const Endpoint& endpoint, std::shared_ptr<const io::Tls> tls) {
  auto listener =
      io::Listener::open(loop_, endpoint, [this](auto stream) { accept(std::move(stream)); }, std::move(tls));
  if (!listener) return std::unexpected(listener.error());
  listener_ = std::move(*listener);
  return {};
}

void OvsdbServer::serve(std::string database, MakeClient make_client) {
  databases_.emplace_front(std::move(database), std::move(make_client));
}

void OvsdbServer::take_over() {
  for (Session& session : sessions_) {
    if (!session.client) continue;
    session.connection->take_lock();
    session.client->take_over();
  }
}

void OvsdbServer::restamp() {
  const bool idle = std::exchange(unstamped_, sessions_.size()) == 0;
  if (idle) stamping_.after(stamp_pause, [this] { stamp_some(); });
}

void OvsdbServer::stamp_some() {
  constexpr size_t at_once = 4;
  unstamped_ = std::min(unstamped_, sessions_.size());
  for (size_t count = 0; count < at_once && unstamped_ > 0; ++count, --unstamped_) {
    if (sessions_.front().client) sessions_.front().client->stamp();
    sessions_.splice(sessions_.end(), sessions_, sessions_.begin());
  }
  if (unstamped_ > 0) stamping_.after(stamp_pause, [this] { stamp_some(); });
}

void OvsdbServer::accept(std::unique_ptr<io::Stream> stream) {
  if (sessions_.size() >= max_switch_connections) {
    refusals_.write(log::Level::warning, fmt::format("refused OVSDB from {}: there are {} connections",
                                                     stream->remote(), sessions_.size()));
    return;
  }
  const auto session = sessions_.emplace(sessions_.end());
  session->connection.emplace(
      loop_, std::move(stream), probe_interval_,
      [this, session](const Error& why) {
        const std::string line =
            fmt::format("OVSDB from {} ended: {}", session->connection->remote(), why.message);
        if (session->client) {
          log::write(log::Level::info, line);
          session->client->on_close(why);
        } else {
          refusals_.write(log::Level::info, line, why.message);
        }
        sessions_.erase(session);
      },
      leadership_);
  session->connection->call("list_dbs", {}, [this, session](const Result<json::value>& names) {
    for (const auto& [database, make_client] : databases_) {
      if (names && names->is_array() && std::ranges::count(names->get_array(), json::value(database)) > 0) {
        session->connection->take_lock();
        session->client = make_client(*session->connection);
        return;
      }
    }
    session->connection->close({"it has no database that Weft manages"});
  });
}

}  // namespace weft::south
