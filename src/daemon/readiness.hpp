// Tells systemd when weftd listens, so that `systemctl start` fails if weftd does.
#pragma once

namespace weft::daemon {

/// Does nothing unless NOTIFY_SOCKET is set. See sd_notify(3).
void announce_readiness();

}  // namespace weft::daemon
