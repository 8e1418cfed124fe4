package service

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const unitName = "colz.service"

// Exit status 2 is a usage error, which no restart cures.
const unitFormat = `# ` + signature + `, which replaces it. Use systemctl edit for changes.
[Unit]
Description=colz agent
StartLimitIntervalSec=0
%s
[Service]
ExecStart=%s
%sRestart=on-failure
RestartSec=10
RestartPreventExitStatus=2
NoNewPrivileges=yes

[Install]
WantedBy=%s
`

func systemd(dir string, system bool) manager {
	tool := []string{"systemctl", "--user"}
	hint := "Its log: journalctl --user -u colz. To keep it running after you log out: loginctl enable-linger"
	if system {
		tool, hint = []string{"systemctl"}, "Its log: journalctl -u colz"
	}
	systemctl := func(words ...string) command { return required(slices.Concat(tool, words)...) }
	return manager{
		path:        filepath.Join(dir, unitName),
		render:      func(d Definition) string { return renderUnit(d, system) },
		hint:        hint,
		start:       []command{systemctl("daemon-reload"), systemctl("enable", unitName), systemctl("restart", unitName)},
		stop:        []command{systemctl("stop", unitName), systemctl("disable", unitName)},
		afterRemove: []command{systemctl("daemon-reload")},
		query:       systemctl("is-active", unitName),
		running:     regexp.MustCompile(`(?m)^active$`),
	}
}

func renderUnit(d Definition, system bool) string {
	if !system {
		return fmt.Sprintf(unitFormat, "", execStart(d), "", "default.target")
	}
	// Only a unit that names its user gets $HOME.
	return fmt.Sprintf(unitFormat, "Wants=network-online.target\nAfter=network-online.target\n", execStart(d), "User=root\n", "multi-user.target")
}

var unitEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "%", "%%", "$", "$$")

func execStart(d Definition) string {
	words := append([]string{d.Executable}, d.arguments()...)
	if strings.ContainsAny(d.Executable, `\"'$`) {
		// systemd takes these characters in an argument, but not in the program's path.
		words = append([]string{"/bin/sh", "-c", `exec "$@"`, "colz"}, words...)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = `"` + unitEscapes.Replace(word) + `"`
		}
	}
	return strings.Join(words, " ")
}
