// What all of weft's commands share: the options before the command, weftd, and how answers are printed.
#pragma once

#include "cli/client.hpp"
#include "command/command.hpp"

namespace weft::cli {

using command::Command;
using command::Option;

class Session {
 public:
  using Render = std::string (*)(const json::value&);

  /// Adds the shared options to `weft`.
  explicit Session(Command& weft);

  /// It reads the password, so a command that may need no weftd asks only when it does.
  Client client() const;
  bool wants_json() const { return json_.given; }
  /// Prints the answer as JSON or as `render` has it.
  void print(const json::value& answer, Render render) const;
  /// What a command runs that only prints one path of the API.
  std::function<void()> show(const std::string& path, Render render) const;

  /// For a command that worked but has bad news.
  int exit_status = 0;

 private:
  const Option& url_;
  const Option& data_dir_;
  const Option& user_;
  const Option& ca_;
  const Option& json_;
};

}  // namespace weft::cli
