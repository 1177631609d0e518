// The filter of the findings is kept in the address, so that Back and a shared link restore it.
function filterFindings() {
  const form = document.querySelector("form.filters");
  if (!form) return;
  const menus = [...form.querySelectorAll("select")];
  const claims = [...document.querySelectorAll(".claim")];

  function show() {
    const query = new URLSearchParams(location.search);
    for (const menu of menus) menu.value = query.get(menu.name) ?? "";
    for (const claim of claims) {
      claim.hidden = menus.some((menu) => menu.value && claim.dataset[menu.name] !== menu.value);
    }
    const count = claims.filter((claim) => !claim.hidden).length;
    form.querySelector("output").value = `${count} of ${claims.length} findings`;
  }

  form.addEventListener("change", () => {
    const chosen = menus.filter((menu) => menu.value).map((menu) => [menu.name, menu.value]);
    history.replaceState(null, "", `?${new URLSearchParams(chosen)}`);
    show();
  });
  addEventListener("pageshow", show);
  show();
}

// A link to a fold opens it.
function openFolds() {
  function open(hash) {
    let fold = document.getElementById(decodeURIComponent(hash.slice(1)))?.closest("details");
    for (; fold; fold = fold.parentElement.closest("details")) fold.open = true;
  }
  for (const link of document.querySelectorAll('.exhibit a[href^="#"]')) {
    link.addEventListener("click", () => open(link.hash));
  }
  open(location.hash);
}

// A click on a figure shows it large enough to read, and another click closes it.
function enlargeFigures() {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.className = "enlarged";
  dialog.addEventListener("click", () => dialog.close());
  for (const link of document.querySelectorAll("a.enlarge")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      const picture = link.querySelector("img").cloneNode();
      const close = document.createElement("button");
      close.textContent = "Close";
      dialog.replaceChildren(close, picture);
      dialog.showModal();
    });
  }
}

document.addEventListener("DOMContentLoaded", () => {
  filterFindings();
  openFolds();
  enlargeFigures();
});
