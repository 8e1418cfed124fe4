// Every page works without this. It makes an album play through, and arrow keys turn pages.
for (const album of document.querySelectorAll(".album")) {
  const audio = album.querySelector("audio"), tracks = [...album.querySelectorAll("[data-source]")];
  let at = 0;
  const play = index => {
    if (!tracks[index]) return;
    audio.src = tracks[at = index].dataset.source;
    audio.play().catch(() => {});
  };
  tracks.forEach((track, index) => track.querySelector("a").addEventListener("click", event => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (index != at) play(index); else if (audio.paused) audio.play(); else audio.pause();
  }));
  audio.onended = audio.onerror = () => play(at + 1);
  audio.onplay = () => {
    tracks.forEach((track, index) => track.toggleAttribute("data-playing", index == at));
    const session = navigator.mediaSession;
    if (!session) return;
    session.metadata = new MediaMetadata({title: tracks[at].querySelector("a").textContent, album: album.querySelector("h2").textContent});
    session.setActionHandler("previoustrack", () => play(at - 1));
    session.setActionHandler("nexttrack", () => play(at + 1));
  };
}
addEventListener("keydown", event => {
  if (event.altKey || event.ctrlKey || event.metaKey || event.shiftKey || event.target.closest("input, audio, video")) return;
  const rel = {ArrowLeft: "prev", ArrowRight: "next"}[event.key];
  if (rel) document.querySelector(`a[rel=${rel}]`)?.click();
});
