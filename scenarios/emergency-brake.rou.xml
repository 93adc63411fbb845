<routes>
    <!-- A driver looks every 1.5 s, and follows at a gap of 1 s. -->
    <vType id="car" length="5" minGap="2.5" maxSpeed="30" tau="1" actionStepLength="1.5"
           decel="7" emergencyDecel="7" sigma="0" speedDev="0"/>
    <route id="east" edges="road"/>
    <vehicle id="car0" type="car" route="east" depart="0" departPos="800" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car1" type="car" route="east" depart="0" departPos="762.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car2" type="car" route="east" depart="0" departPos="725" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car3" type="car" route="east" depart="0" departPos="687.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car4" type="car" route="east" depart="0" departPos="650" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car5" type="car" route="east" depart="0" departPos="612.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car6" type="car" route="east" depart="0" departPos="575" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car7" type="car" route="east" depart="0" departPos="537.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car8" type="car" route="east" depart="0" departPos="500" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car9" type="car" route="east" depart="0" departPos="462.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car10" type="car" route="east" depart="0" departPos="425" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car11" type="car" route="east" depart="0" departPos="387.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car12" type="car" route="east" depart="0" departPos="350" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car13" type="car" route="east" depart="0" departPos="312.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car14" type="car" route="east" depart="0" departPos="275" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car15" type="car" route="east" depart="0" departPos="237.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car16" type="car" route="east" depart="0" departPos="200" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car17" type="car" route="east" depart="0" departPos="162.5" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car18" type="car" route="east" depart="0" departPos="125" departSpeed="30" insertionChecks="none"/>
    <vehicle id="car19" type="car" route="east" depart="0" departPos="87.5" departSpeed="30" insertionChecks="none"/>
</routes>
