<?xml version="1.0" encoding="UTF-8"?>
<!-- The trays are at three levels. The poses are assumed. -->
<Controller type="Master-Slave" NumberOfWP="3" NumberOfHC="3" NumberOfVC="3" VacAttach="VC3">
  <wp1>
    <Action value="pick">
      <C1_POS value="End"/><C2_POS value="Home"/><C3_POS value="Home"/>
      <VC1_POS value="Up"/><VC2_POS value="Up"/><VC3_POS value="Down"/><Vac value="On"/>
    </Action>
    <Action value="drop">
      <C1_POS value="Home"/><C2_POS value="Home"/><C3_POS value="Home"/>
      <VC1_POS value="Up"/><VC2_POS value="Down"/><VC3_POS value="Down"/><Vac value="Off"/>
    </Action>
  </wp1>
  <wp2>
    <Action value="pick">
      <C1_POS value="Home"/><C2_POS value="End"/><C3_POS value="End"/>
      <VC1_POS value="Down"/><VC2_POS value="Up"/><VC3_POS value="Down"/><Vac value="On"/>
    </Action>
    <Action value="drop">
      <C1_POS value="Home"/><C2_POS value="Home"/><C3_POS value="Home"/>
      <VC1_POS value="Up"/><VC2_POS value="Down"/><VC3_POS value="Down"/><Vac value="Off"/>
    </Action>
  </wp2>
  <wp3>
    <Action value="pick">
      <C1_POS value="End"/><C2_POS value="End"/><C3_POS value="End"/>
      <VC1_POS value="Down"/><VC2_POS value="Down"/><VC3_POS value="Down"/><Vac value="On"/>
    </Action>
    <Action value="drop">
      <C1_POS value="Home"/><C2_POS value="Home"/><C3_POS value="Home"/>
      <VC1_POS value="Up"/><VC2_POS value="Down"/><VC3_POS value="Down"/><Vac value="Off"/>
    </Action>
  </wp3>
</Controller>
