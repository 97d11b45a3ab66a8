// On a narrow screen the sidebar covers the page, so it closes once a page or a file is chosen in it.
function closeSidebar({ target }, chosen) {
  if (!matchMedia("(max-width: 768px)").matches || !target.closest?.(`#stSidebar ${chosen}`)) return;
  setTimeout(() => document.querySelector("[data-testid=stSidebarCollapseButton] [aria-expanded=true]")?.click());
}

if (!shared.closesSidebar) {
  shared.closesSidebar = true;
  document.addEventListener("click", (event) => closeSidebar(event, "a"), true);
  document.addEventListener("change", (event) => closeSidebar(event, "input[type=file]"), true);
}
