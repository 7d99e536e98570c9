#include "cli/session.hpp"

#include <fmt/format.h>

#include <boost/json/serialize.hpp>

#include "base/data_dir.hpp"

namespace weft::cli {
namespace {

/// A user who has never run a weftd of their own gets the system service's directory.
std::filesystem::path find_data_dir() {
  std::error_code unreadable;
  const std::filesystem::path own = default_data_dir();
  return !exists(own, unreadable) && std::filesystem::exists(system_data_dir, unreadable) ? system_data_dir
                                                                                          : own;
}

}  // namespace

Session::Session(Command& weft)
    : url_(weft.option("--url", "URL", "Where weftd's API is")
               .or_variable("WEFT_URL")
               .by_default("http://127.0.0.1:8181")),
      data_dir_(weft.option("--data-dir", "DIR",
                            "weftd's data directory, for its password if WEFT_PASSWORD is unset")
                    .or_variable("WEFT_DATA_DIR")),
      user_(weft.option("--user", "USER", "admin, or reader, who can change nothing")
                .or_variable("WEFT_USER")
                .by_default("admin")),
      ca_(weft.option("--ca", "FILE", "For https: the authority that signed weftd's certificate")
              .or_variable("WEFT_CA")),
      json_(weft.flag("--json", "Print the API's JSON in place of a table")) {}

Client Session::client() const {
  return {url_.value, data_dir_.given ? std::filesystem::path(data_dir_.value) : find_data_dir(), user_.value,
          ca_.value};
}

void Session::print(const json::value& answer, Render render) const {
  fmt::print("{}", wants_json() ? json::serialize(answer) + "\n" : render(answer));
}

std::function<void()> Session::show(const std::string& path, Render render) const {
  return [this, path, render] { print(client().get(path), render); };
}

}  // namespace weft::cli
