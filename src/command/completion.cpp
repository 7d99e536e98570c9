// Shell completion. The scripts ask the program itself, so they need no change when its commands do.
#include <fmt/format.h>

#include <algorithm>

#include "command/command.hpp"

namespace weft::command {
namespace {

// COMP_WORDS is cut at each colon too, which RDs and addresses are full of.
constexpr std::string_view bash_script = R"sh(_weft() {
  local line=${COMP_LINE:0:COMP_POINT} words answer word
  read -ra words <<<"$line"
  if [[ $line == *[[:space:]] ]]; then words+=(""); fi
  answer=$("${1/#\~/$HOME}" --complete "${words[@]:1}" 2>/dev/null)
  COMPREPLY=()
  case $answer in
    FILE) compopt -o default ;;
    DIR) compopt -o dirnames ;;
    ?*) while IFS=$'\t' read -r word _; do COMPREPLY+=("$word"); done <<<"$answer" ;;
  esac
}
complete -F _weft weft weftd
)sh";

// It works both when sourced and as the file _weft in fpath.
constexpr std::string_view zsh_script = R"sh(#compdef weft weftd
_weft() {
  local answer=$(${~words[1]} --complete "${(@)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)
  local -a found=(${(f)answer})
  found=("${(@)found/$'\t'/:}")
  compset -P 1 '--*='
  case $answer in
    FILE) _files ;;
    DIR) _files -/ ;;
    *) _describe argument found ;;
  esac
}
if [[ $funcstack[1] == _weft && $zsh_eval_context[-1] == loadautofunc ]]; then
  _weft "$@"
else
  compdef _weft weft weftd
fi
)sh";

constexpr std::string_view fish_script = R"sh(function __weft_complete
    set -l partial (commandline -ct)
    set -l words (commandline -opc)
    set -l answer ($words[1] --complete $words[2..] "$partial" 2>/dev/null)
    set -l option (string match -r -- '^--[^=]*=' "$partial")
    set -l value (string replace -r -- '^--[^=]*=' '' "$partial")
    switch "$answer"
        case FILE
            set answer (__fish_complete_path "$value")
        case DIR
            set answer (__fish_complete_directories "$value")
    end
    string join \n -- "$option"$answer
end
for program in weft weftd
    complete -c $program -f -a '(__weft_complete)'
end
)sh";

/// Where a command line has got to.
class Position {
 public:
  explicit Position(const Command& program) : path_{&program} {}

  void pass(std::string_view word) {
    if (is_option(word)) {
      const Option* option = option_named(word);
      awaited_ = option != nullptr && option->takes != Option::Takes::nothing ? option : nullptr;
    } else if (awaited_ != nullptr) {
      if (awaited_->takes != Option::Takes::words) awaited_ = nullptr;
    } else if (const auto child = std::ranges::find(here().commands, word, &Command::name);
               child != here().commands.end()) {
      path_.push_back(&*child);
      arguments_ = 0;
    } else {
      ++arguments_;
    }
  }

  std::string offers(std::string_view partial) const {
    if (const size_t equals = partial.find('='); is_option(partial) && equals != std::string_view::npos)
      return values(option_named(partial.substr(0, equals)), partial.substr(equals + 1));
    if (partial.starts_with('-')) return option_names(partial);
    if (awaited_ != nullptr) return values(awaited_, partial);
    std::string lines;
    for (const Command& child : here().commands) lines += offer(child.name, child.purpose, partial);
    return lines + values(next_argument(), partial);
  }

 private:
  static bool is_option(std::string_view word) { return word.starts_with('-') && word != "-"; }

  static std::string offer(std::string_view word, std::string_view purpose, std::string_view partial) {
    return word.starts_with(partial) ? fmt::format("{}\t{}\n", word, purpose) : "";
  }

  static std::string values(const Option* option, std::string_view partial) {
    if (option == nullptr) return "";
    if (option->type == "FILE" || option->type == "DIR") return option->type + "\n";
    std::string lines;
    for (const std::string& choice : option->choices) lines += offer(choice, option->purpose, partial);
    return lines;
  }

  const Command& here() const { return *path_.back(); }

  const Option* option_named(std::string_view name) const {
    const Option* innermost = nullptr;
    for (const Command* command : path_) {
      for (const Option& option : command->options) {
        if (std::ranges::count(option.spellings(), name) > 0) innermost = &option;
      }
    }
    return innermost;
  }

  const Option* next_argument() const {
    size_t seen = 0;
    for (const Option& option : here().options) {
      if (option.positional() && seen++ == arguments_) return &option;
    }
    return nullptr;
  }

  std::string option_names(std::string_view partial) const {
    std::string lines = offer("--help", "Print help, with examples", partial);
    if (path_.size() == 1) lines += offer("--version", "Print the version", partial);
    for (const Command* command : path_) {
      for (const Option& option : command->options) {
        for (const std::string_view name : option.spellings()) {
          if (name.starts_with("--")) lines += offer(name, option.purpose, partial);
        }
      }
    }
    return lines;
  }

  std::vector<const Command*> path_;
  /// The option whose value comes next.
  const Option* awaited_ = nullptr;
  size_t arguments_ = 0;
};

}  // namespace

std::string completions(const Command& program, std::span<const std::string> words) {
  Position position(program);
  if (words.empty()) return position.offers("");
  for (const std::string& word : words.first(words.size() - 1)) position.pass(word);
  return position.offers(words.back());
}

void add_completion(Command& program) {
  Command& print = program.add("completion", "Print a script that makes a shell complete weft and weftd",
                               {"weft completion bash > weft.bash"});
  print.details = "The package installs all three. Otherwise, source the script when the shell starts.";
  auto& shell = print.argument("shell", "Which shell").one_of({"bash", "zsh", "fish"});
  print.run = [&shell] {
    const std::string_view other = shell.value == "zsh" ? zsh_script : fish_script;
    fmt::print("{}", shell.value == "bash" ? bash_script : other);
  };
}

}  // namespace weft::command
