// Until the study is unpacked, and where scripts are off, the page is its tables and figures.
unpackStudy().then(() => {
  document.documentElement.classList.add("live");
  startOverview();
  startList();
  startDecisions();
  if (study.fish.length) startPanel(listedFish()[0]);
  byId("panel").hidden = !study.fish.length;
  if (study.stations.length) keepDrawn(byId("uptime"), drawUptime);
  preparePrinting();
});
