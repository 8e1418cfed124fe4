package home

// Answered lists the relays that gave a whole answer.
func (r Replies) Answered() (relays []string) {
	for _, reply := range r {
		if reply.Err == nil {
			relays = append(relays, reply.Relay)
		}
	}
	return relays
}
