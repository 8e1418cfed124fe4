// Usage: node check-formats.mjs < JSON
// Checks with nostr-tools that an naddr, an announcement and an ncryptsec made by colz agree.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { decode } from 'nostr-tools/nip19'
import { decrypt } from 'nostr-tools/nip49'
import { getPublicKey, verifyEvent } from 'nostr-tools/pure'

const { naddr, announcement, ncryptsec, passphrase } = JSON.parse(readFileSync(0, 'utf8'))
const values = name => announcement.tags.filter(tag => tag[0] === name).map(tag => tag[1])

assert.ok(verifyEvent(announcement))
assert.deepEqual(decode(naddr).data, {
  kind: announcement.kind,
  pubkey: announcement.pubkey,
  identifier: values('d')[0],
  relays: values('relay'),
})
assert.equal(getPublicKey(decrypt(ncryptsec, passphrase)), announcement.pubkey)
