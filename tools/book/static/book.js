// Marks the tables that hold sentences, which book.css turns into lists on a phone.
for (const table of document.querySelectorAll("table.docutils")) {
  const cells = [...table.querySelectorAll("td")];
  const headings = [...table.querySelectorAll("th")].map((heading) => heading.textContent.trim());
  if (!cells.some((cell) => cell.textContent.length > 60)) continue;
  table.classList.add("wordy");
  for (const cell of cells) {
    if (headings.length > 2 && headings[cell.cellIndex]) cell.dataset.heading = headings[cell.cellIndex];
  }
}

// A number such as 1e-27 must not break at its minus sign.
for (const cell of document.querySelectorAll("table.docutils td")) {
  const text = cell.textContent.trim();
  if (text.length <= 12 && /\de-\d/.test(text)) cell.style.whiteSpace = "nowrap";
}

// Printed sentences may wrap, but not lines that are aligned with spaces.
for (const printed of document.querySelectorAll(".stream pre")) {
  printed.classList.toggle("sentences", !printed.textContent.includes("  "));
}
