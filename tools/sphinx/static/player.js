// Step through a widget's frames, which tools/frames.py renders.
addEventListener("DOMContentLoaded", () => {
  for (const player of document.querySelectorAll(".player")) {
    const frames = JSON.parse(player.dataset.frames);
    const slider = player.querySelector("input");
    const show = () => {
      const frame = frames[slider.value];
      player.querySelector("span").textContent = frame.label;
      player.querySelector("img").src = frame.src;
      player.lastElementChild.innerHTML = frame.html;
    };
    slider.addEventListener("input", show);
    show();
  }
});
