package submissions

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/nbd-wtf/go-nostr"
)

// decisionBody is the part of a decision's event that a private collection hides.
type decisionBody struct {
	Tags    nostr.Tags `json:"tags"`
	Content string     `json:"content"`
}

// DetachDecision takes the outcome, reason, path and version out of an unsigned
// decision, and returns them to be encrypted into its content.
func DetachDecision(ev *nostr.Event) (payload []byte) {
	body := decisionBody{Content: ev.Content}
	ev.Content, ev.Tags = "", slices.DeleteFunc(ev.Tags, func(tag nostr.Tag) bool {
		hidden := len(tag) > 0 && slices.Contains([]string{"decision", "path", "version"}, tag[0])
		if hidden {
			body.Tags = append(body.Tags, tag)
		}
		return hidden
	})
	payload, _ = json.Marshal(body) // strings always encode
	return payload
}

// ParseDetachedDecision is ParseDecision for an event whose content decrypts to payload.
func ParseDetachedDecision(ev *nostr.Event, payload []byte) (Decision, error) {
	if err := verifyDecision(ev); err != nil {
		return Decision{}, err
	}
	var body decisionBody
	if err := json.Unmarshal(payload, &body); err != nil {
		return Decision{}, fmt.Errorf("malformed decision: %w", err)
	}
	whole := *ev
	whole.Tags, whole.Content = slices.Concat(ev.Tags, body.Tags), body.Content
	return readDecision(&whole)
}
